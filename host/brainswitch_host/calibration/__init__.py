"""Recording a labelled session, with the cues given by a page in a browser."""
