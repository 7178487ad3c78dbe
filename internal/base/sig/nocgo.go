//go:build !cgo

package sig

// blst is C. Without this, a build without cgo fails with a page of undefined names.
var _ int = "dbscp needs a C compiler: install gcc or clang, and set CGO_ENABLED=1"
