"""The live dashboard, which MLflow's server serves at /antbench/ through a plug-in.

It may import whatever `reports` may. It reads the ledger and MLflow, and writes to neither.
"""
