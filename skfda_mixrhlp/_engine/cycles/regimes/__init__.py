"""Change-point searches on templates: where one regime ends and the next begins."""
