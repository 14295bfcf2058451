// The Kit page.
