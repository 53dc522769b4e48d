"""Two referees that follow the rules of a model and use no polling theory: a Markov chain and a simulator."""
