"""Ranks, threads, pencils and transforms. Nothing else in pgpe imports mpi4py or mpi4py-fft."""
