"""scikit-fuzzy control systems in kernels: compiling them, inference, and saying which rules fire."""
