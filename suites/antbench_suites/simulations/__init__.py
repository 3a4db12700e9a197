"""Problems whose objectives and constraints are formulas over the outputs of one simulation."""
