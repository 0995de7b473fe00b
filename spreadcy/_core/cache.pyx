# Compiled objects that are kept for the next call.

# The key, the dictionary's slot and the headers of an entry take about this many bytes.
cdef Py_ssize_t ENTRY_OVERHEAD = 400


cdef class Kept:
    cdef Py_ssize_t size  # in bytes


@cython.final
cdef class Cache:
    """A cache of the most recently used objects, in two generations of up to `capacity` bytes each.

    A key is made of a model's numbers, and not of its identity. So a model that is rebuilt, as in
    each task on a cluster, finds the entries of an equal one. There is no lock, as a `fork` could
    leave it held, and a race between threads only builds an object twice.
    """

    cdef dict young, old
    cdef Py_ssize_t used, capacity

    def __init__(self, Py_ssize_t capacity):
        self.young, self.old, self.capacity = {}, {}, capacity

    cdef Kept find(self, key):
        cdef dict young = self.young, old = self.old  # another thread may replace them
        cdef Kept item = young.get(key)
        if item is None:
            item = old.get(key)
            if item is not None:
                self.keep(key, item)
        return item

    cdef int keep(self, key, Kept item) except -1:
        if self.used > self.capacity:
            self.used, self.old, self.young = 0, self.young, {}
        cdef dict young = self.young
        young[key] = item
        self.used += item.size + ENTRY_OVERHEAD
        return 0


# A generation holds some 500 laws of the usual size, or 40 tables of the t copula.
cdef Cache LAWS = Cache(3 << 20), COPULA_KERNELS = Cache(1 << 18)
# Some 200 fitted smiles with their tables; and the derivatives of as many by their quotes.
cdef Cache SLICES = Cache(4 << 20), SLICE_DERIVATIVES = Cache(24 << 20)
