# A bump: one variable of a leg or of a copula, and the way to move it for a derivative.

cdef enum BumpKind:
    BY_PARAMETER  # the compiled leg's own parameter at `place`
    BY_RECOMPILING  # any other parameter: `recompile(move)` gives the moved leg or copula
    BY_STRETCH  # a factor on the log-return, per unit of at-the-money vol
    BY_SCALE  # a factor on the price's distance from its forward
    BY_TIME  # the time at which the law is taken
    BY_WEIGHT  # the weight of the law in a blend
    # The rest are a surface's.
    BY_QUOTE  # the vol at `place`, among the quotes that bear on the leg
    BY_ALL_QUOTES
    BY_AGE  # the time that is left to every quote, and to the law


BUMP_KINDS = {
    "parameter": BY_PARAMETER, "recompile": BY_RECOMPILING, "stretch": BY_STRETCH,
    "scale": BY_SCALE, "time": BY_TIME, "quote": BY_QUOTE, "all quotes": BY_ALL_QUOTES,
    "age": BY_AGE, "weight": BY_WEIGHT,
}


@cython.final
cdef class Bump:
    """One variable that a derivative is taken by. `pricing/bumps.py` builds these."""

    cdef BumpKind kind
    cdef readonly object room  # the variable's size, and how far it can move down and up
    cdef readonly object values  # of the parameters that move together, by name
    cdef Py_ssize_t place
    cdef object recompile
    cdef double fineness  # shortens a copula's step; at 0, the price's nodes are not to be used
    cdef readonly bint moves_time

    def __init__(
        self, str kind, room, values=None, Py_ssize_t place=0, recompile=None, double fineness=1.0
    ):
        self.kind, self.room, self.values = BUMP_KINDS[kind], room, values or {}
        self.place, self.recompile, self.fineness = place, recompile, fineness
        self.moves_time = self.kind in (BY_TIME, BY_AGE)


AGE = Bump("age", None)  # it needs no room, as a surface finds its own
