from .cgf cimport Cgf

cdef extern from *:
    # Every law is blurred by a normal of this deviation, 2^-48, in log-price. That moves a price by
    # under 2e-15 of scale, and turns each atom or cusp into a smooth peak of known width.
    const double BLUR "3.552713678800501e-15"
    const double LOG_LIMIT "600.0"  # the largest |log(S / F)| that leaves room to multiply
    const double LOG_NEGLIGIBLE "(-33.0)"  # the logarithm of an amplitude that is rounding noise


cdef struct Survey:
    double correction  # the kernel at z = 1, so that log(S / F) = Y - correction
    double deviation  # the standard deviation of log(S / F), were it normal
    double low  # P(log(S / F) < low) is negligible
    double high  # so is P(log(S / F) > high)
    double share_high  # so is E[S / F; log(S / F) > share_high]
    double top  # the frequency past which the characteristic function is negligible
    double middle  # the value of Y about which the body of the law lies
    double peak  # the value of Y at which its finest detail lies


cdef int measure_spread(Cgf cgf, Survey* survey) except -1 nogil
cdef int measure_tails(Cgf cgf, Survey* survey) except -1 nogil
cdef int measure_decay(Cgf cgf, Survey* survey, double tilt) except -1 nogil
