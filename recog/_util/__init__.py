"""Small tools that know nothing of speech: files, arrays, progress, threads and caches."""
