"""The [[potential]] tables. Each class here is a public shape, and turns its keys into a term of `pgpe.potentials`."""
