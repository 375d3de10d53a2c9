"""Wavelet fusion of DEMs (Yue et al. 2002). Stacks are (DEM, row, column) float32, with NaN for voids."""
