"""What deformation can be measured: files in and files out."""
