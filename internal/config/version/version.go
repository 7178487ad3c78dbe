// Package version says which build of dbscp is running.
package version

import "runtime/debug"

// release and commit are set by the linker in a release archive's binary.
var release, commit string

// String returns the version: a release's, the module's under go install, or "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

// Commit returns the git commit that the binary was built from, or "" if that was not recorded.
func Commit() string {
	if info, ok := debug.ReadBuildInfo(); ok && commit == "" {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return commit
}
