"""The experiments of section 4 of Lin, Ma and Wang, arXiv:2401.07228."""
