"""What every subpackage needs: errors, files, text, threads and compiled kernels."""
