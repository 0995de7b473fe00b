# Bind: two laws, a copula and a tolerance give a joint law, which is kept for the next call.

# A joint law takes a few microseconds to make, and a law ten times that. So only the latest are
# kept: so few can be searched without a key, and their memory stays in the processor's cache.
cdef list JOINT_LAWS = [None] * 16
cdef Py_ssize_t oldest_joint_law = 0


cdef JointLaw bind(
    Law law1, Law law2, CopulaKernel copula, bint mirrored, double tol, double tail, void* scratch
):
    global oldest_joint_law
    cdef Law inner = law2 if mirrored else law1, outer = law1 if mirrored else law2
    cdef JointLaw joint
    for kept in JOINT_LAWS:
        joint = <JointLaw>kept
        if joint is not None and joint.inner is inner and joint.outer is outer:
            if joint.copula is copula and joint.variable == mirrored:
                if joint.tol == tol and joint.tail == tail:
                    return joint
    joint = <JointLaw>blank(JointLaw)
    joint.inner, joint.outer, joint.copula = inner, outer, copula
    joint.variable, joint.tol, joint.tail = mirrored, tol, tail
    joint.unit_inner, joint.unit_outer = unit_leg(inner, tail), unit_leg(outer, tail)
    joint.is_smooth = suits_trapezoid(joint)
    if joint.is_smooth:
        tabulate_nodes(joint, <Nodes*>scratch)
    oldest_joint_law = (oldest_joint_law + 1) % len(JOINT_LAWS)
    JOINT_LAWS[oldest_joint_law] = joint
    return joint


def clear_caches():
    """Forget every law and copula, so that a benchmark can time a cold price."""
    cdef Cache cache
    for cache in (LAWS, COPULA_KERNELS):
        cache.young, cache.old, cache.used = {}, {}, 0
    JOINT_LAWS[:] = [None] * len(JOINT_LAWS)
