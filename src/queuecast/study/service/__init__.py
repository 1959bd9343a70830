"""The experiments of Ojeda et al. (2021), on synthetic and real logs."""
