"""Trials: which to leave out of an average, and whether the eyes made a difference between two.

============== ================================================================================
File           Holds
============== ================================================================================
`rejection`    The peak-to-peak limit that gives the most precise averages
`confound`     The test for an eye signal in the difference between two conditions
============== ================================================================================
"""
