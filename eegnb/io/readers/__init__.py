"""One file for each family of formats. Each gives a draft, which `assemble` tidies."""
