package command

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/tensor"
)

// wanted is a flag value's refusal. It completes the sentence "--flag must be …".
type wanted string

func (w wanted) Error() string { return string(w) }

// value is a flag that parse reads into *to. The help shows a default unless it is the zero value.
type value[V comparable] struct {
	to    *V
	want  string
	parse func(string) (V, bool)
}

func (v value[V]) Type() string { return "value" }

func (v value[V]) String() string {
	var zero V
	if *v.to == zero {
		return ""
	}
	return fmt.Sprint(*v.to)
}

func (v value[V]) Set(text string) error {
	parsed, ok := v.parse(strings.TrimSpace(text))
	if !ok {
		return wanted(v.want)
	}
	*v.to = parsed
	return nil
}

// valueFlag adds a flag whose value is no file's name, and for which the shell offers the given completions.
// As for every flag, the word of usage that stands in back quotes names the value in the help.
func valueFlag[V comparable](cmd *cobra.Command, v value[V], name, usage string, completions ...string) {
	cmd.Flags().Var(v, name, usage)
	cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(completions, cobra.ShellCompDirectiveNoFileComp))
}

// countFlag adds a flag for a whole number of at least 1.
func countFlag(cmd *cobra.Command, to *int, name, usage string) {
	valueFlag(cmd, value[int]{to, "a whole number of at least 1", func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && n >= 1
	}}, name, usage)
}

// seedFlag adds --seed.
func seedFlag(cmd *cobra.Command, to *uint64) {
	valueFlag(cmd, value[uint64]{to, "a whole number of at least 0", func(text string) (uint64, bool) {
		n, err := strconv.ParseUint(text, 10, 64)
		return n, err == nil
	}}, "seed", "draw random numbers from seed `S` (default 0)")
}

// span is a set of numbers with its description.
type span struct {
	want  string
	holds func(float64) bool
}

var (
	anyNumber   = span{"a number", func(float64) bool { return true }}
	finiteValue = span{"a finite number", func(v float64) bool { return v-v == 0 }}
	positive    = span{"a positive number", func(v float64) bool { return v > 0 && v <= math.MaxFloat64 }}
	notNegative = span{"0 or a positive number", func(v float64) bool { return v >= 0 && v <= math.MaxFloat64 }}
	fraction    = span{"above 0 and below 1", func(v float64) bool { return v > 0 && v < 1 }}
)

func (s span) parse(text string) (float64, bool) {
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil && s.holds(v)
}

// numberFlag adds a flag for a number within a span.
func numberFlag(cmd *cobra.Command, to *float64, within span, name, usage string) {
	valueFlag(cmd, value[float64]{to, within.want, within.parse}, name, usage)
}

// optionalFlag is numberFlag where 0 and absence differ. *to stays nil unless the flag is given.
func optionalFlag(cmd *cobra.Command, to **float64, within span, name, usage string) {
	valueFlag(cmd, value[*float64]{to, within.want, func(text string) (*float64, bool) {
		v, ok := within.parse(text)
		return &v, ok
	}}, name, usage)
}

// numbersFlag adds a flag for numbers with commas between them. Each use of it moves those of the use before to *earlier.
func numbersFlag(cmd *cobra.Command, to, earlier *[]float64, name, usage string) {
	cmd.Flags().Var(numbersValue{to, earlier}, name, usage)
	cmd.RegisterFlagCompletionFunc(name, cobra.NoFileCompletions)
}

type numbersValue struct{ to, earlier *[]float64 }

func (l numbersValue) Type() string   { return "list" }
func (l numbersValue) String() string { return numberList(*l.to, 64) }

func (l numbersValue) Set(text string) error {
	var numbers []float64
	for word := range strings.SplitSeq(strings.ReplaceAll(text, "−", "-"), ",") {
		v, ok := anyNumber.parse(strings.TrimSpace(word))
		if !ok {
			return wanted("a number, or several as in -999,-9999")
		}
		numbers = append(numbers, v)
	}
	*l.earlier = append(*l.earlier, *l.to...)
	*l.to = numbers
	return nil
}

// numberList returns numbers as a [numbersFlag] takes them, each with the digits that tell it apart in so many bits.
func numberList(numbers []float64, bits int) string {
	words := make([]string, len(numbers))
	for k, v := range numbers {
		words[k] = strconv.FormatFloat(v, 'g', -1, bits)
		if v == math.Trunc(v) && math.Abs(v) < 1e15 {
			words[k] = strconv.FormatFloat(v, 'f', 0, 64)
		}
	}
	return strings.Join(words, ",")
}

// choiceFlag adds a flag for one of a few words, in any letter case.
func choiceFlag(cmd *cobra.Command, to *string, name, usage string, choices ...string) {
	want := choices[len(choices)-1]
	if len(choices) > 1 {
		want = strings.Join(choices[:len(choices)-1], ", ") + " or " + want
	}
	valueFlag(cmd, value[string]{to, want, func(text string) (string, bool) {
		at := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, text) })
		return choices[max(at, 0)], at >= 0
	}}, name, usage, choices...)
}

// shapeFlag adds a flag for three sizes. With open, one of them may be −1.
func shapeFlag(cmd *cobra.Command, to *tensor.Shape, open bool, name, usage string) {
	want := "three positive sizes, as in 112,92,10"
	if open {
		want += " (one may be -1)"
	}
	valueFlag(cmd, value[tensor.Shape]{to, want, func(text string) (shape tensor.Shape, ok bool) {
		sizes := strings.Split(strings.NewReplacer("x", ",", "×", ",").Replace(text), ",")
		if len(sizes) != len(shape) {
			return shape, false
		}
		spare := open
		for m, size := range sizes {
			n, err := strconv.Atoi(strings.TrimSpace(size))
			if n == -1 && spare {
				spare = false
			} else if err != nil || n < 1 {
				return shape, false
			}
			shape[m] = n
		}
		return shape, true
	}}, name, usage)
}

// fileFlag adds a flag for a file's name. The shell offers those with the given extensions, or else any.
func fileFlag(cmd *cobra.Command, to *string, name, usage string, extensions ...string) {
	cmd.Flags().Var(fileName{to}, name, usage)
	if len(extensions) > 0 {
		cmd.MarkFlagFilename(name, extensions...)
	}
}

// fileName refuses an empty name, which is an unset shell variable more often than a wish for no file.
type fileName struct{ to *string }

func (f fileName) Type() string   { return "file" }
func (f fileName) String() string { return *f.to }

func (f fileName) Set(text string) error {
	if text == "" {
		return wanted("a file's name")
	}
	*f.to = text
	return nil
}

// precisionFlag adds --precision, which is "64" unless it is given.
func precisionFlag(cmd *cobra.Command, to *string, usage string) {
	*to = "64"
	choiceFlag(cmd, to, "precision", usage, "32", "64")
}

// bits returns the precision of T.
func bits[T tensor.Float]() int {
	if tiny := math.SmallestNonzeroFloat64; T(tiny) == 0 {
		return 32
	}
	return 64
}
