using System.CommandLine;
using System.Text.Json.Nodes;
using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Logins;
using Event = TokenManager.V1.ProbeProviderResponse.EventOneofCase;

namespace TokenManager.Cli.Operating;

/// <summary>The daemon logs in and tests the issuer, so no token reaches tokenctl.</summary>
internal sealed class ProbeVerb : Verb
{
    private readonly Argument<string> provider =
        OptionFactory.Word("PROVIDER", "A provider with at least its issuer and client configured");
    private readonly Option<string[]> scopes =
        OptionFactory.Repeated("--scope", "SCOPES", "What to log in for; best two scopes with paths");
    private readonly Option<string[]> audiences = OptionFactory.Repeated(
        "--audience", "A", "An audience that the client may ask for");
    private readonly Option<LoginFlow?> flow = OptionFactory.Choice(
        "--flow", "How to log in. Default: as configured, if the issuer has that", LoginFlow.Device, LoginFlow.Code);

    private readonly Option<bool> json = OptionFactory.Json();

    public ProbeVerb()
        : base("probe", "Try an issuer with one throwaway login, and print the provider's settings (operators)") =>
        Takes(provider, scopes, audiences, flow, json);

    public override async Task<int> RunAsync(Invocation call)
    {
        var start = new ProbeStart
        {
            Provider = call.Get(provider),
            Scopes = { call.All(scopes) },
            Audiences = { call.All(audiences) },
            Flow = call.Get(flow) ?? LoginFlow.Unspecified,
        };
        List<Finding> findings = [];
        string? settings = null;
        await foreach (var message in ConverseAsync(call, start))
        {
            settings = message.HasSettings ? message.Settings : settings;
            if (message.Finding is { } finding)
            {
                findings.Add(finding);
                if (!call.Get(json))
                {
                    FindingView.Print(finding);
                    Terminal.Out.Flush();
                }
            }
        }

        if (call.Get(json))
        {
            Json.Print(new JsonObject { ["findings"] = FindingView.ToJson(findings), ["settings"] = settings });
        }
        else if (settings is not null)
        {
            const string Advice = "# Put this in the place of the provider's section, then run: tokenctl reload";
            Array.ForEach(["", Advice, .. settings.TrimEnd().Split('\n')], Terminal.Print);
        }

        return settings is null ? ExitCode.Failure : ExitCode.Done;
    }

    /// <summary>Yields the daemon's messages. Shows the login prompt, and sends a pasted code, when they ask for it.</summary>
    private static async IAsyncEnumerable<ProbeProviderResponse> ConverseAsync(Invocation call, ProbeStart start)
    {
        using var stream = call.Client.Probes.ProbeProvider();
        await SendAsync(new() { Start = start });
        var next = stream.ResponseStream.MoveNext();
        while (await next)
        {
            var message = stream.ResponseStream.Current;
            next = stream.ResponseStream.MoveNext();
            if (message.EventCase == Event.Prompt)
            {
                LoginPrompt.Show(message.Prompt, $"{start.Provider}, for the probe only,", call.Now);
            }
            else if (message.CodeProblem != "")
            {
                Terminal.Warn(message.CodeProblem);
            }

            // If the next message comes before the user has typed a code, the login has timed out.
            if ((message.Prompt?.Flow == LoginFlow.Code || message.CodeProblem != "")
                && await LoginPrompt.AskForCodeAsync(next, call.Cancellation) is { } code)
            {
                await SendAsync(new() { Code = code });
            }

            yield return message;
        }

        // A write fails if the daemon has already ended the call. The next read then says why.
        async Task SendAsync(ProbeProviderRequest request) =>
            await stream.RequestStream.WriteAsync(request).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
