"""Ground states and other stationary states, their Bogoliubov modes, and the branches on which they lie."""
