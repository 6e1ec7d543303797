"""What is measured from ψ during a run. Each rank works on its own part, and all of them get the result."""
