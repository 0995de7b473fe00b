# The central moments of an average of lognormal fixings.
#
# Fixings on the contracts a and b, at the times s and t, have logarithms with the covariance
#
#     rho sqrt(min(Va(s), Va(t)) min(Vb(s), Vb(t))).
#
# With e = expm1(covariance), the second moment is the weighted sum of e_ij, and the third that of
# 3 e_ij e_ik + e_ij e_ik e_jk. Where clocks rise, a fixing's covariance with a later one depends
# only on that one's contract. So the fixings fall into blocks, each sum is a running one, and the
# work is the number of fixings times the square of the number of blocks.


# Consecutive fixings, all of which have one covariance with any fixing that comes before them.
cdef struct Block:
    Py_ssize_t run, start, end
    double weight
    double* covariances  # with each fixing up to its end, over the `unit`
    double* terms  # the e of each, over the damping and the unit
    double second  # its part in the second moment, which is its covariance with the average


cdef struct Moments:
    double second, pairs, triples  # the sums of e_ij, of e_ij e_ik and of e_ij e_ik e_jk


@cython.no_gc
@cython.final
cdef class FixingBlocks:
    """One leg's fixings in blocks, with their covariances."""

    cdef Block* blocks
    cdef Py_ssize_t count
    cdef Py_ssize_t first  # the place of the leg's first fixing
    cdef double unit  # the largest variance of a fixing
    cdef const double* weights
    cdef double* following  # the weight that comes after each fixing in its block
    cdef double* sums  # scratch, as are the next two
    cdef double* weighted
    cdef double* sorted_weights
    cdef double* table  # holds the blocks' covariances and terms
    cdef Py_ssize_t table_size

    def __init__(self, Py_ssize_t most_fixings):
        self.blocks = <Block*>allocate(most_fixings * sizeof(Block))
        self.following = <double*>allocate(4 * most_fixings * sizeof(double))
        self.sums, self.weighted = self.following + most_fixings, self.following + 2 * most_fixings
        self.sorted_weights = self.following + 3 * most_fixings

    def __dealloc__(self):
        free(self.blocks)
        free(self.following)
        free(self.table)

    cdef int arrange(self, const Timeline* line, int leg, const double* weights) except -1 nogil:
        """Put a leg's fixings in blocks. If its clocks rise, each run is a block. So is a sole run
        in order of variance. Otherwise each fixing is a block, and the work is cubic."""
        cdef Py_ssize_t r, i, live_runs = 0
        cdef bint rises = True
        cdef const Run* run
        for r in range(line.first_run[leg], line.first_run[leg + 1]):
            if line.runs[r].end:
                live_runs, rises = live_runs + 1, rises and line.runs[r].rises
        self.count, self.weights, self.unit = 0, weights, 0.0
        for r in range(line.first_run[leg], line.first_run[leg + 1]):
            run = &line.runs[r]
            if run.end and (rises or live_runs == 1):
                self.add_block(r, run.start, run.end)
            for i in range(run.start, run.end):
                if weights[i] > 0.0:
                    self.unit = fmax(self.unit, run.variances[i])
                    if not (rises or live_runs == 1):
                        self.add_block(r, i, i + 1)
        self.first = self.blocks[0].start
        self.make_room(self.blocks[self.count - 1].end)
        if live_runs == 1 and not rises:
            self.sort_by_variance(&line.runs[self.blocks[0].run])
        else:
            for i in range(self.count):
                self.fill_covariances(line, i)
        for i in range(self.count):
            self.blocks[i].weight = sum_following(
                self.weights, self.blocks[i].start, self.blocks[i].end, self.following
            )
        return 0

    cdef inline void add_block(
        self, Py_ssize_t run, Py_ssize_t start, Py_ssize_t end
    ) noexcept nogil:
        cdef Block* block = &self.blocks[self.count]
        block.run, block.start, block.end = run, start, end
        self.count += 1

    cdef int make_room(self, Py_ssize_t length) except -1 nogil:
        cdef Py_ssize_t b, size = 2 * self.count * length
        if size > self.table_size:
            free(self.table)
            self.table, self.table_size = NULL, 0
            self.table, self.table_size = <double*>allocate(size * sizeof(double)), size
        for b in range(self.count):
            self.blocks[b].covariances = self.table + 2 * b * length
            self.blocks[b].terms = self.blocks[b].covariances + length
        return 0

    cdef void fill_covariances(self, const Timeline* line, Py_ssize_t place) noexcept nogil:
        cdef const Block* block = &self.blocks[place]
        cdef const Block* earlier
        cdef const double* own = line.runs[block.run].deviations
        cdef const double* other
        cdef double* covariances = block.covariances
        cdef double factor, own_last = own[block.end - 1], other_last
        cdef Py_ssize_t b, i
        memset(covariances, 0, block.end * sizeof(double))
        for b in range(place + 1):
            earlier = &self.blocks[b]
            other = line.runs[earlier.run].deviations
            other_last = other[block.end - 1]
            factor = correlation_between(line, earlier.run, block.run) / self.unit
            for i in range(earlier.start, earlier.end):
                covariances[i] = factor * fmin(other[i], other_last) * fmin(own[i], own_last)

    cdef void sort_by_variance(self, const Run* run) noexcept nogil:
        """Fill the sole block in order of variance, by insertion, as most of a clock rises."""
        cdef double* variances = self.blocks[0].covariances
        cdef double* weights = self.sorted_weights
        cdef double variance
        cdef Py_ssize_t i, j
        for i in range(run.start, run.end):
            j, variance = i, run.variances[i] / self.unit if self.weights[i] else 0.0
            while j > run.start and variances[j - 1] > variance:
                variances[j], weights[j] = variances[j - 1], weights[j - 1]
                j -= 1
            variances[j], weights[j] = variance, self.weights[i]
        self.weights = weights

    cdef Moments moments(self, double damping) noexcept nogil:
        """The sums, with every covariance multiplied by `damping`. Each e is divided by the damping
        and by the unit, so that a damping of 0 is no special case."""
        cdef Moments moments = Moments(0.0, 0.0, 0.0)
        cdef double rate = damping * self.unit
        cdef const double* covariances
        cdef double* terms
        cdef Py_ssize_t b, i
        for b in range(self.count):
            covariances, terms = self.blocks[b].covariances, self.blocks[b].terms
            memcpy(terms, covariances, self.blocks[b].end * sizeof(double))
            if rate:
                for i in range(self.first, self.blocks[b].end):
                    terms[i] = covariances[i] * exprel(rate * covariances[i])
        for b in range(self.count):
            self.add_rows(b, &moments)
            if rate:
                moments.triples += self.triples_about(b)
        return moments

    cdef void add_rows(self, Py_ssize_t place, Moments* moments) noexcept nogil:
        """Add one block's part in the second moment and in the pairs. Both need only the weighted
        sum of e along each fixing's row."""
        cdef Block* block = &self.blocks[place]
        cdef const double* weights = self.weights
        cdef const double* terms = block.terms
        cdef double* sums = self.sums
        cdef Py_ssize_t b, i, first = self.first
        cdef double weight, earlier = dot(block.start - first, weights + first, terms + first)
        for i in range(block.start, block.end):
            earlier += weights[i] * terms[i]
            sums[i] = earlier + self.following[i] * terms[i]
        for b in range(place + 1, self.count):
            weight, terms = self.blocks[b].weight, self.blocks[b].terms
            for i in range(block.start, block.end):
                sums[i] += weight * terms[i]
        block.second = 0.0
        for i in range(block.start, block.end):
            block.second += weights[i] * sums[i]
            moments.pairs += weights[i] * sums[i] * sums[i]
        moments.second += block.second

    cdef double triples_about(self, Py_ssize_t place) noexcept nogil:
        """The sum of e_ij e_ik e_jk over the triples i <= j <= k whose j is in one block, each
        counted as often as it can be ordered."""
        cdef const Block* block = &self.blocks[place]
        cdef const double* weights = self.weights
        cdef const double* terms
        cdef double* weighted = self.weighted
        cdef double earlier, later, total = 0.0
        cdef Py_ssize_t b, j
        for j in range(self.first, block.end):
            weighted[j] = weights[j] * block.terms[j]
        for b in range(place, self.count):  # that of k
            terms = self.blocks[b].terms
            earlier = dot(block.start - self.first, weighted + self.first, terms + self.first)
            for j in range(block.start, block.end):
                later = self.following[j] if b == place else self.blocks[b].weight
                total += later * weights[j] * terms[j] * (
                    6.0 * earlier + 3.0 * weighted[j] * terms[j]
                )
                if b == place:  # k is j itself
                    total += weights[j] * weighted[j] * (3.0 * earlier + weighted[j] * terms[j])
                earlier += weighted[j] * terms[j]
        return total


cdef inline double sum_following(
    const double* weights, Py_ssize_t start, Py_ssize_t end, double* following
) noexcept nogil:
    """Write the sum of the weights that come after each one in a span, and return that of all."""
    cdef double total = 0.0
    cdef Py_ssize_t i
    for i in range(end - 1, start - 1, -1):
        following[i] = total
        total += weights[i]
    return total
