namespace TokenManager.Daemon.Tests.Architecture;

public sealed class ConfinementTests
{
    [Theory]
    [InlineData("Core", "Secret")]
    [InlineData("Daemon", "IssuerSection ProviderSection Replies RunApi TicketListener")]
    [InlineData(
        "OAuth", "ClientAuthenticator Forms Introspector IssuerClient OutboundProxy ReplyReader Revocation ThrowawayLogin")]
    [InlineData("Storage", "CredentialRow KeyRotation ListenerKeyRow MasterKey TokenDocument")]
    public void Only_these_types_reveal_a_secret(string project, string allowed) => Assert.Equal(
        allowed.Split(' '),
        CompiledCode.TypesOf(project)
            .Where(type => type.Operands().Any(member => member.Name == "Reveal"))
            .Select(type => type.Outermost().Name).Distinct().Order(StringComparer.Ordinal));

    // A local that lives across an await becomes a field of the method's state machine. Lambdas' captures are left out.
    [Fact]
    public void Owners_state_is_kept_only_by_its_lock_and_its_own_parts() => Assert.Equal(
        ["GrantChecker", "OwnerContext", "TokenTable"],
        CompiledCode.TypesOf("Core")
            .Where(type =>
                !type.Name.Contains("DisplayClass") && !type.Interfaces.Any(i => i.InterfaceType.Name == "IEnumerable"))
            .Where(type => type.Fields.Any(field => field.FieldType.Name == "OwnerState"))
            .Select(type => type.Outermost().Name).Order());
}
