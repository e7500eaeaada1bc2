"""The commands that reproduce the corrigendum on the Dirichlet-Laplace prior (Gruber et al.).

Each loads its libraries only when it runs.
"""
