using Mono.Cecil;
using TokenManager.Testing;

namespace TokenManager.Daemon.Tests.Architecture;

/// <summary>Reads the built assemblies. Lambdas and async methods count as part of the type in which they were written.</summary>
internal static class CompiledCode
{
    public static IEnumerable<string> Projects =>
        Directory.GetDirectories($"{Programs.Repository}/src").Select(folder => Path.GetExtension(folder)[1..]);

    public static IEnumerable<TypeDefinition> TypesOf(string project)
    {
        var folder = $"{Programs.Repository}/artifacts/bin/TokenManager.{project}/release";
        var name = Path.GetFileName(Directory.GetFiles(folder, "*.deps.json").Single())[..^".deps.json".Length];
        return ModuleDefinition.ReadModule($"{folder}/{name}.dll", new ReaderParameters { InMemory = true }).GetTypes();
    }

    public static TypeReference Outermost(this TypeReference type) => type.DeclaringType?.Outermost() ?? type;

    public static IEnumerable<MemberReference> Operands(this TypeDefinition type) => type.Methods.Where(method => method.HasBody)
        .SelectMany(method => method.Body.Instructions).Select(instruction => instruction.Operand).OfType<MemberReference>();

    /// <summary>Every type that is named in the type's declaration, its members' signatures or its code.</summary>
    public static IEnumerable<TypeReference> Uses(this TypeDefinition type) => new MemberReference[] { type.BaseType }
        .Concat(type.Interfaces.Select(implemented => implemented.InterfaceType))
        .Concat(type.Fields).Concat(type.Methods).Concat(type.Operands())
        .SelectMany(Named);

    private static IEnumerable<TypeReference> Named(MemberReference member) => member switch
    {
        null or GenericParameter => [],
        GenericInstanceType generic => generic.GenericArguments.Append(generic.ElementType).SelectMany(Named),
        TypeSpecification wrapped => Named(wrapped.ElementType),
        TypeReference type => [type.Outermost()],
        FieldReference field => [.. Named(field.DeclaringType), .. Named(field.FieldType)],
        MethodReference method => method.Parameters.Select(parameter => parameter.ParameterType)
            .Concat((method as GenericInstanceMethod)?.GenericArguments ?? [])
            .Concat([method.DeclaringType, method.ReturnType])
            .SelectMany(Named),
        _ => throw new NotSupportedException(member.GetType().Name),
    };
}
