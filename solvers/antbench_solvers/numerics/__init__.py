"""Random draws and vector operations for compiled solvers."""
