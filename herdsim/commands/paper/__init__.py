"""The experiments of Obolonkin et al., arXiv:1712.05177, run again."""
