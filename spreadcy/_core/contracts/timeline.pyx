# The fixings of one case. A leg is made of runs, and a run is its fixings on one contract. A leg on
# a named contract has one run, and a nearby leg has one for each contract that it rolls through.

cdef enum:
    MOST_LEGS = 3


cdef struct Schedule:
    Py_ssize_t size
    const double* times  # ascending
    const double* shares


cdef struct Run:
    Schedule schedule
    int leg
    void* clock  # a `Clock`
    double size  # its shifted price, to which the moves of its fixings are in proportion
    double today  # the share of the leg that fixes on it today, and so has no variance
    Py_ssize_t start, end  # the span of the timeline that holds its later fixings
    double* variances  # its clock at each time of the timeline
    double* deviations  # their square roots
    bint rises  # whether those never fall
    bint is_dropped  # from its leg's blend of laws


# The times after today at which any leg fixes, in order.
cdef struct Timeline:
    Py_ssize_t size
    double* times
    double* shares[MOST_LEGS]  # each leg's, with 0 where only the others fix
    Py_ssize_t run_count
    Run* runs  # by leg, and then in order of time
    int leg_count
    Py_ssize_t[MOST_LEGS + 1] first_run  # of each leg, and then the number of runs
    # For each two runs, at `pair_place`: their copula's correlation, and the factor by which the
    # gap between their contracts weakens it.
    double* correlations
    double* attenuations


cdef inline Py_ssize_t pair_place(Py_ssize_t first, Py_ssize_t second) noexcept nogil:
    """The place of two runs, or two legs, in a list of all pairs. `first` is the lower."""
    return second * (second - 1) // 2 + first


cdef inline double correlation_between(
    const Timeline* line, Py_ssize_t first, Py_ssize_t second
) noexcept nogil:
    if first == second:
        return 1.0
    cdef Py_ssize_t place = pair_place(first, second)
    return line.correlations[place] * line.attenuations[place]


cdef void merge_schedules(Timeline* line) noexcept nogil:
    """Lay the runs' fixings on one timeline, and find the span of it that each run has."""
    cdef Py_ssize_t[MOST_LEGS] current, taken  # each leg's next fixing: its run, and its place
    cdef Run* run
    cdef double time
    cdef Py_ssize_t r
    cdef int leg
    for r in range(line.run_count):
        line.runs[r].today, line.runs[r].start, line.runs[r].end = 0.0, 0, 0
    for leg in range(line.leg_count):
        current[leg], taken[leg] = line.first_run[leg], 0
    line.size = 0
    while True:
        time = INFINITY
        for leg in range(line.leg_count):
            time = fmin(time, next_time(line, leg, &current[leg], &taken[leg]))
        if time == INFINITY:
            return
        for leg in range(line.leg_count):
            line.shares[leg][line.size] = 0.0
            while next_time(line, leg, &current[leg], &taken[leg]) <= time:
                run = &line.runs[current[leg]]
                if time > 0.0:
                    line.shares[leg][line.size] += run.schedule.shares[taken[leg]]
                    run.start, run.end = run.start if run.end else line.size, line.size + 1
                else:
                    run.today += run.schedule.shares[taken[leg]]
                taken[leg] += 1
        if time > 0.0:
            line.times[line.size] = time
            line.size += 1


cdef inline double next_time(
    const Timeline* line, int leg, Py_ssize_t* current, Py_ssize_t* taken
) noexcept nogil:
    """The time of a leg's next fixing, or infinity. It moves on to the next run where one ends."""
    while current[0] < line.first_run[leg + 1]:
        if taken[0] < line.runs[current[0]].schedule.size:
            return line.runs[current[0]].schedule.times[taken[0]]
        current[0], taken[0] = current[0] + 1, 0
    return INFINITY


cdef int read_clock(
    const Timeline* line, Run* run, double lag, const double* unlifted=NULL
) except -1 nogil:
    """Read a run's total variance at each time, with every time later by `lag`. A clock that cannot
    fall is not needed after its leg's last fixing. If the variances without a vega's lift are
    already known, they are in `unlifted`."""
    cdef double* variances = run.variances
    cdef double* deviations = run.deviations
    cdef Py_ssize_t i, r, needed = line.size, falls = 0
    if not (<Clock>run.clock).may_fall:
        needed = 0
        for r in range(line.first_run[run.leg], line.first_run[run.leg + 1]):
            needed = max(needed, line.runs[r].end)
    for i in range(needed):
        if unlifted == NULL:
            variances[i] = (<Clock>run.clock).variance(line.times[i] + lag)
        else:
            variances[i] = (<Clock>run.clock).lifted(unlifted[i], line.times[i])
    for i in range(needed, line.size):
        variances[i] = variances[needed - 1] if needed else 0.0
    for i in range(line.size):
        deviations[i] = sqrt(variances[i])
    for i in range(1, line.size):
        falls += variances[i] < variances[i - 1]
    run.rises = falls == 0
    return 0
