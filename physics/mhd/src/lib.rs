//! GLM-MHD kernels on one block: DG, finite volumes, blending and positivity.
