"""How kernels are compiled and cached. No science is here."""
