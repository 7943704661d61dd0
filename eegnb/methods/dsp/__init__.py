"""Signal processing that several methods share. It belongs to no one paper.

============ ==================================================================================
File         Holds
============ ==================================================================================
`filters`    Zero-phase filters, and whether mains shows
`subbands`   Overlapping frequency bands that add up to the signal
`sources`    Subtracting one known scalp pattern, band by band
`epochs`     Windows around given samples
`runs`       Stretches of samples, as masks or spans
`jumps`      Smoothing the jumps that a mixture of corrections would bring
`robust`     Statistics that artifacts cannot inflate
`power`      Spectra and spectrograms
`envelope`   Thinning a trace for drawing
============ ==================================================================================
"""
