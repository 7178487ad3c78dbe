// Package promise holds the project to what its releases promise: that programs written against them keep working,
// and that whatever was stored with them keeps opening.
//
// The text files in testdata record the exported API, the commands' flags, the RPC methods and the wire's messages.
// [Keep] says how to add to one. The folders v1 and v2 hold what the two releases stored, and never change.
package promise
