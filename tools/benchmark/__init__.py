"""pgpe beside its peers and beside bare FFTs."""
