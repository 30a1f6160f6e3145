"""The paper's figures and the PDF of its claims."""
