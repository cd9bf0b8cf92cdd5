using System.Text.Json;
using TokenManager.Daemon.Configuration.Providers;
using TokenManager.OAuth.Probing;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Probing;

/// <summary>
/// Writes a provider's section anew, with what a probe has found. It names the files of secrets, and holds none.
/// </summary>
internal static class ProbedSection
{
    public static string Write(ProviderConfiguration provider, ProbedSettings found)
    {
        var policy = provider.Policy;
        (string Key, string? Value)[] all =
        [
            ("flow", Word(found.Flow)),
            ("login_scopes", List(found.LoginScopes)),
            ("client_assertion_audience", Word(found.AssertionAudience)),
            ("rotates", Flag(found.Rotates)),
            ("narrow_on_refresh", Flag(found.NarrowOnRefresh)),
            ("refresh_scopes", List(found.RefreshScopes?.Union(policy.RefreshScopes))),
            ("narrow_paths", Flag(found.NarrowPaths)),
            ("token_exchange", Flag(found.TokenExchange)),
            ("allow_broader_tokens", Flag(found.AllowBroaderTokens)),
            ("ignored_scopes", List(found.IgnoredScopes?.Union(policy.IgnoredScopes))),
            ("refuses_empty_tokens", Flag(found.RefusesEmptyTokens)),
            ("any_audience", Flag(found.AnyAudience)),
            ("audience_parameter", Word(found.AudienceParameter)),
            ("audience_list", found.JoinAudiences is { } joined ? TomlText.Of(joined ? "spaces" : "repeated") : null),
            ("ignored_audiences", List(found.IgnoredAudiences?.Union(policy.IgnoredAudiences.Select(audience => $"{audience}")))),
            ("dead_token_errors", List(found.DeadTokenErrors)),
        ];
        var decided = all.Where(setting => setting.Value is not null).ToList();
        var kept = provider.WrittenValues.ExceptBy(decided.Select(setting => setting.Key), written => Spelling.Fold(written.Key));
        string[] lines =
        [
            $"[providers.{TomlText.Key($"{policy.Name}")}]",
            .. kept.Select(written => $"{written.Key} = {written.Value}"),
            "# Found by tokenctl probe",
            .. decided.Select(setting => $"{setting.Key} = {setting.Value}"),
        ];
        return string.Join('\n', lines) + "\n";
    }

    private static string? Flag(bool? value) => value is { } flag ? TomlText.Of(flag) : null;

    private static string? Word<T>(T? value)
        where T : struct, Enum =>
        value is { } choice ? TomlText.Of(JsonNamingPolicy.SnakeCaseLower.ConvertName($"{choice}")) : null;

    private static string? List(ScopeSet? scopes) => List(scopes?.Select(scope => $"{scope}"));

    private static string? List(IEnumerable<string>? values) => values is null ? null : TomlText.Of(values);
}
