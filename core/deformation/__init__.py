"""What deformation can be measured: the science, on arrays."""
