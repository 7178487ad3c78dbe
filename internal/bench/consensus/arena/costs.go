package arena

import "time"

// What each operation costs a validator. These are the figures that package costs measured on one core
// of an AMD EPYC, rounded. They are fixed so that a seed gives the same result on any machine.
const (
	SignBLS     = 590 * time.Microsecond
	VerifyBLS   = 1770 * time.Microsecond
	AddBLS      = 54 * time.Microsecond // one signer's signature and key, to an aggregate
	ProveVRF    = 163 * time.Microsecond
	VerifyVRF   = 118 * time.Microsecond
	SyncDisk    = 1900 * time.Microsecond
	SignPlain   = 27 * time.Microsecond // Ed25519, as on every message's envelope
	VerifyPlain = 69 * time.Microsecond
	// CheckBlock is paid to build a block and to validate one. Most of a beacon block's is one certificate.
	CheckBlock = VerifyBLS

	// Each end of a connection pays these.
	perMessage  = 9 * time.Microsecond
	perKilobyte = 1600 * time.Nanosecond
)

// Sizes on the wire.
const (
	BlockBytes = 2000 // whatever work it holds
	HashBytes  = 32
	BLSBytes   = 96
	VRFBytes   = 80
	PlainBytes = 64
	// StepBytes is the numbers that place a message: its height, round and sender.
	StepBytes = 16

	envelopeBytes = 200 // framing, encryption and the sender's Ed25519 signature
)

// Aggregating returns the cost of adding up BLS votes and verifying the sum.
func Aggregating(signers int) time.Duration { return time.Duration(signers)*AddBLS + VerifyBLS }

// CertificateBytes returns the size of an aggregate signature, with a bit for each validator.
func CertificateBytes(validators int) int { return BLSBytes + (validators+7)/8 }

func handling(bytes int) time.Duration { return perMessage + perKilobyte*time.Duration(bytes)/1000 }
