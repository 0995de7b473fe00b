# A mixture of laws. Their distribution functions are mixed at the nodes, so it needs no table.


cdef Law blend_of(list laws, list weights, list stretches):
    """The mixture of some laws in proportion to `weights`. Each has its y stretched by a factor
    about a centre, and `stretches` has those centres and factors."""
    cdef Law part = laws[0], law
    cdef double centre, stretch, weight, total = sum(weights), square = 0.0
    cdef Py_ssize_t k, count = len(laws)
    cdef int peak
    if laws.count(part) == count and stretches.count((part.centre, 1.0)) == count:
        return part
    law = <Law>blank(Law)
    law.components = <Component*>allocate(count * sizeof(Component))
    law.component_laws, law.component_count = laws, count
    law.linear, law.certain, law.width = part.linear, True, INFINITY
    # The panels start from y = 0, so that is where the finest detail must lie.
    for k in range(count):
        part = laws[k]
        if part.width < law.width:
            law.width, law.centre = part.width, stretches[k][0]
    law.origin = law.centre
    for k in range(count):
        part, weight = laws[k], weights[k] / total
        centre, stretch = stretches[k]
        law.components[k] = Component(<void*>part, weight, law.centre - centre, stretch)
        square += weight * (stretch * part.deviation) ** 2
        law.error += weight * part.error
        law.atom += weight * part.atom
        law.mass_near_zero += weight * part.mass_near_zero
        law.is_smile |= part.is_smile
        law.is_capped |= part.is_capped
        law.certain &= part.certain
        for peak in range(min(part.far_peak_count, MOST_FAR_PEAKS - law.far_peak_count)):
            law.far_peaks[law.far_peak_count] = blend_y(&law.components[k], part.far_peaks[peak])
            law.far_peak_count += 1
    law.deviation = sqrt(square)
    return law


cdef void lift_vol(
    Law law, double time, double lift, double* centre, double* stretch
) noexcept nogil:
    """Write the centre and the factor on y that add `lift` to a tabulated law's at-the-money vol.
    They are right to first order, which is all that a vega needs."""
    cdef double weighted_mean
    centre[0], stretch[0] = law.centre, 1.0
    if lift and not law.normal:
        lift *= stretch_per_vol(law, time, &weighted_mean)
        centre[0], stretch[0] = law.centre + lift * (law.centre - weighted_mean), 1.0 + lift
