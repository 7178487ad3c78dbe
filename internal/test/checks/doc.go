// Package checks holds the tests which show that the engine verifies what it is told.
//
// Each drives one real engine through its messages, while the test plays the rest of the network. It
// delivers a genuine message and sees its effect, and then, to a new engine, a well-formed forgery that
// fails one check alone. The tool in the folder disable finds the checks, and shows that none lacks a test.
package checks
