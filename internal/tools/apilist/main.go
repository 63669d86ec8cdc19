// Command apilist prints what a module promises, a line for each exported name and for each JSON key, so that a change
// is incompatible exactly when a line disappears.
//
// Usage:
//
//	apilist FOLDER
package main

import (
	"fmt"
	"go/types"
	"log"
	"os"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: apilist FOLDER")
	}
	mode := packages.NeedName | packages.NeedTypes | packages.NeedModule | packages.NeedSyntax
	loaded, err := packages.Load(&packages.Config{Mode: mode, Dir: os.Args[1]}, "./...")
	if err != nil || packages.PrintErrors(loaded) > 0 {
		log.Fatal("cannot load the module: ", err)
	}
	var lines []string
	for _, p := range loaded {
		path, scope := strings.TrimPrefix(p.PkgPath, p.Module.Path+"/"), p.Types.Scope()
		// The back ends' packages hand out an internal type, which no other module can name.
		public := p.Name != "main" && !strings.Contains(path, "internal") && path != "kernels/amd64" && path != "kernels/arm64"
		for _, name := range scope.Names() {
			object := scope.Lookup(name)
			for _, key := range jsonKeys(object) {
				lines = append(lines, fmt.Sprintf("%s: JSON key %s", keyOwner(path), key))
			}
			if public && object.Exported() {
				for _, feature := range features(object) {
					lines = append(lines, path+": "+feature)
				}
			}
		}
	}
	slices.Sort(lines)
	fmt.Println(strings.Join(slices.Compact(lines), "\n"))
}

// keyOwner returns the name under which a package's JSON keys are listed. Lines never change, so the command's keys keep
// the names that they were released under.
func keyOwner(path string) string {
	if path == "internal/command/internal/paper" {
		return "internal/paper"
	} else if strings.HasPrefix(path, "internal/command") {
		return "cmd/tdbench"
	}
	return strings.Split(path, "/internal")[0]
}

func jsonKeys(object types.Object) (keys []string) {
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		for i := range fields.NumFields() {
			if key, _, _ := strings.Cut(reflect.StructTag(fields.Tag(i)).Get("json"), ","); key != "" && key != "-" {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// features describes an exported name. An interface is one line, since a new method would break its implementers.
func features(object types.Object) []string {
	text := func(t types.Type) string {
		return types.TypeString(unnamed(t), func(p *types.Package) string {
			if p == object.Pkg() {
				return ""
			}
			return p.Name()
		})
	}
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", object.Name(), text(object.Type()), object.Val())}
	case *types.Var:
		return []string{fmt.Sprintf("var %s %s", object.Name(), text(object.Type()))}
	case *types.Func:
		return []string{"func " + object.Name() + strings.TrimPrefix(text(object.Type()), "func")}
	}

	var lines []string
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		lines = append(lines, fmt.Sprintf("type %s struct", text(object.Type())))
		if types.Comparable(object.Type()) {
			lines = append(lines, fmt.Sprintf("type %s is comparable", object.Name()))
		}
		for field := range fields.Fields() {
			if field.Exported() {
				lines = append(lines, fmt.Sprintf("field %s.%s %s", object.Name(), field.Name(), text(field.Type())))
			}
		}
	} else {
		lines = append(lines, fmt.Sprintf("type %s %s", text(object.Type()), text(object.Type().Underlying())))
	}
	if named, ok := object.Type().(*types.Named); ok {
		for method := range named.Methods() {
			if method.Exported() {
				receiver := text(method.Signature().Recv().Type())
				lines = append(lines, fmt.Sprintf("method (%s) %s%s", receiver, method.Name(), strings.TrimPrefix(text(method.Type()), "func")))
			}
		}
	}
	return lines
}

// unnamed drops the names of a function's parameters and results, which callers do not depend on.
func unnamed(t types.Type) types.Type {
	signature, ok := t.(*types.Signature)
	if !ok {
		return t
	}
	for _, tuple := range []*types.Tuple{signature.Params(), signature.Results()} {
		for v := range tuple.Variables() {
			*v = *types.NewParam(v.Pos(), v.Pkg(), "", unnamed(v.Type()))
		}
	}
	return signature
}
