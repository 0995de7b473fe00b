# Two laws, a copula and a tolerance give a joint law, which is kept for the next call.

# A joint law takes a few microseconds to make, and a law ten times that. So only the latest are
# kept: so few can be searched without a key, and their memory stays in the processor's cache.
cdef Py_ssize_t KEPT_JOINT_LAWS = 16, newest_joint_law = 0
cdef list JOINT_LAWS = [None] * KEPT_JOINT_LAWS
# Most prices need only the trapezoid rule's first level, so a table of the second pays for itself
# only in a call with so many rows. A price has the same bits with or without it.
cdef Py_ssize_t MANY_ROWS = 8


cdef JointLaw joined(
    Law law1, Law law2, CopulaKernel copula, bint mirrored, double tol, double tail,
    Py_ssize_t row_count,
):
    """Join two laws by a copula. The result needs `prepare` before it can price."""
    cdef JointLaw joint = <JointLaw>blank(JointLaw)
    joint.inner, joint.outer = law2 if mirrored else law1, law1 if mirrored else law2
    joint.copula, joint.variable, joint.tol, joint.tail = copula, mirrored, tol, tail
    joint.levels = 2 if row_count >= MANY_ROWS else 1
    return joint


cdef int prepare(JointLaw joint) except -1 nogil:
    joint.unit_inner = unit_leg(joint.inner, joint.tail)
    joint.unit_outer = unit_leg(joint.outer, joint.tail)
    joint.is_smooth = suits_trapezoid(joint)
    return tabulate_nodes(joint) if joint.is_smooth else 0


cdef JointLaw cached_or_prepared(JointLaw wanted):
    """A joint law that is ready to price: an equal one from the cache, or else `wanted`."""
    global newest_joint_law
    cdef JointLaw joint
    cdef Py_ssize_t age
    for age in range(KEPT_JOINT_LAWS):
        joint = <JointLaw>JOINT_LAWS[(newest_joint_law + age) % KEPT_JOINT_LAWS]
        if joint is not None and joint.inner is wanted.inner and joint.outer is wanted.outer:
            if joint.copula is wanted.copula and joint.variable == wanted.variable:
                if joint.tol == wanted.tol and joint.tail == wanted.tail:
                    if joint.levels >= wanted.levels:
                        return joint
    prepare(wanted)
    newest_joint_law = (newest_joint_law + KEPT_JOINT_LAWS - 1) % KEPT_JOINT_LAWS
    JOINT_LAWS[newest_joint_law] = wanted
    return wanted


def clear_caches():
    """Forget every law and copula, so that a benchmark can time a cold price."""
    cdef Cache cache
    for cache in (LAWS, SLICES, SLICE_DERIVATIVES, COPULA_KERNELS):
        cache.young, cache.old, cache.used = {}, {}, 0
    JOINT_LAWS[:] = [None] * KEPT_JOINT_LAWS
