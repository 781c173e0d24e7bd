"""The rules that turn labelled beats and windows into alarm conditions, one clinical idea a file."""
