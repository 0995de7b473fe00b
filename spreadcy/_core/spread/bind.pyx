# Bind: two laws, a copula and a tolerance give a joint law, which is kept for the next call.

# A joint law takes a few microseconds to make, and a law ten times that. So only the latest are
# kept: so few can be searched without a key, and their memory stays in the processor's cache.
cdef Py_ssize_t KEPT_JOINT_LAWS = 16, newest_joint_law = 0
cdef list JOINT_LAWS = [None] * KEPT_JOINT_LAWS
# Most prices need only the trapezoid rule's first level, so a table of the second pays for itself
# only in a call with so many rows. A price has the same bits with or without it.
cdef Py_ssize_t MANY_ROWS = 8


cdef JointLaw bind(
    Law law1, Law law2, CopulaKernel copula, bint mirrored, double tol, double tail,
    Py_ssize_t row_count,
):
    global newest_joint_law
    cdef Law inner = law2 if mirrored else law1, outer = law1 if mirrored else law2
    cdef int levels = 2 if row_count >= MANY_ROWS else 1
    cdef JointLaw joint
    cdef Py_ssize_t age
    for age in range(KEPT_JOINT_LAWS):
        joint = <JointLaw>JOINT_LAWS[(newest_joint_law + age) % KEPT_JOINT_LAWS]
        if joint is not None and joint.inner is inner and joint.outer is outer:
            if joint.copula is copula and joint.variable == mirrored:
                if joint.tol == tol and joint.tail == tail and joint.levels >= levels:
                    return joint
    joint = <JointLaw>blank(JointLaw)
    joint.inner, joint.outer, joint.copula = inner, outer, copula
    joint.variable, joint.tol, joint.tail, joint.levels = mirrored, tol, tail, levels
    joint.unit_inner, joint.unit_outer = unit_leg(inner, tail), unit_leg(outer, tail)
    joint.is_smooth = suits_trapezoid(joint)
    if joint.is_smooth:
        tabulate_nodes(joint)
    newest_joint_law = (newest_joint_law + KEPT_JOINT_LAWS - 1) % KEPT_JOINT_LAWS
    JOINT_LAWS[newest_joint_law] = joint
    return joint


def clear_caches():
    """Forget every law and copula, so that a benchmark can time a cold price."""
    cdef Cache cache
    for cache in (LAWS, QUOTED_LAWS, COPULA_KERNELS):
        cache.young, cache.old, cache.used = {}, {}, 0
    JOINT_LAWS[:] = [None] * KEPT_JOINT_LAWS
