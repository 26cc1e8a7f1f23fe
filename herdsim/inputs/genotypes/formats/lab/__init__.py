"""What laboratories send: FinalReports, Axiom exports and sheets of results."""
