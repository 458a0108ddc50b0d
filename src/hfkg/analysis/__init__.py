"""What is done with stored runs: project a change of sources, and compare two of them."""
