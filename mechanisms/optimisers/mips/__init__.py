"""Mixed-integer programs, solved by branch and cut, for networks too wide for a circuit."""
