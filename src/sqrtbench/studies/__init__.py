"""The paper's claims, by simulation."""
