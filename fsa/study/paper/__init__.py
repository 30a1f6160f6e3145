"""The paper's figures and claims, computed. fsa.report draws them."""
